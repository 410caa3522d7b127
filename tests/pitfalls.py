"""Faults that users of other tools have reported, and the tests that keep each out of rvfit: `pytest -m pitfall`."""

PITFALLS = {
    "An install needs a compiler, or a withdrawn dependency": "the_core_runs_on_the_oldest_wheels_allowed",
    "An optional or Unix-only import breaks the rest": "the_core_needs_no_extra_and_a_missing_one_is_named",
    "A new release of a dependency breaks the tutorials": "the_core_runs_on_the_oldest_wheels_allowed a_notebook",
    "Parallel work fails under spawn": "a_script_with_no_guard_gets_the_same_under_spawn workers_start_from_a_notebook",
    "A data set crashes the session": "a_bare_name_falls_back_on_the_simulation_and_says_so "
    "a_refusal_names_the_file_the_line_and_the_cause a_mistake_is_a_message_and_the_work_stays",
    "A fit changes its input": "each_instrument_gets_its_own_jitter_and_large_offsets_leave_the_data_alone",
    "It is not said whose omega it is": "omega_is_the_stars_so_conjunction_meets_a_published_transit "
    "the_velocity_falls_through_transit the_readme_shows_the_real_output",
    "An edge-on orbit comes back mirrored": "elements_come_back_unmirrored one_planet_is_a_keplerian",
    "Elements depend on a frame that is not named": "both_frames_are_rebounds_in_either_order "
    "the_order_of_the_planets_does_not_matter",
    "An angle's summary breaks at the wrap": "an_angle_across_the_wrap_keeps_its_width",
    "The time of periastron is missing": "json_has_the_promised_keys",
    "A heavy companion's own mass is neglected": "mass_and_amplitude_round_trip_past_equal_masses",
    "A mass has the label of another unit": "table_and_json_agree_on_masses",
    "The documented example is stale": "the_readme_shows_the_real_output the_commands_in_the_manual_run",
    "Jitter is silently not fitted": "each_instrument_gets_its_own_jitter_and_large_offsets_leave_the_data_alone",
    "The velocity jumps at one exact phase": "velocity_at_a_given_mean_anomaly_matches_mpmath "
    "full_julian_dates_lose_nothing_even_at_periastron",
    "The transit finder fails at high e": "transit_times_are_rebounds_on_the_whole_grid",
    "Gaps in transits give a wrong period; relativity is missing": "events_with_gaps_are_numbered_from_their_spacing "
    "relativity_turns_the_orbit_at_einsteins_rate",
    "A search never stops": "the_search_does_not_run_away_on_what_no_orbit_fits",
    "A regular cadence gives an alias": "near_regular_cadence_gives_the_long_period_and_not_its_alias",
    "A signal comes with its own alias": "a_signal_does_not_come_with_its_daily_alias",
    "There are more parameters than points": "few_points_never_get_more_parameters_than_they_can_bear",
    "A fast periodogram is not the exact one": "power_matches_direct_least_squares",
    "False-alarm probabilities are not calibrated": "noise_passes_a_threshold_about_as_often_as_it_says",
    "Information criteria are wrong": "the_statistics_match_a_computation_by_hand a_flat_prior_changes_no_statistic",
    "A weak signal drifts to NaN": "no_signal_gives_an_upper_limit_and_no_nan",
    "A very eccentric orbit needs tuning": "a_very_eccentric_orbit_needs_no_tuning "
    "stranded_walkers_are_found_and_restarted",
    "A name breaks the report": "latex_escapes a_report_is_whole_and_self_contained_and_names_stay_text",
    "A model with further terms cannot predict": "components_sum_to_the_prediction save_load_figure_and_report",
    "Chaos is taken for instability": "chaos_is_not_instability a_map_has_the_outcome_of_each_system",
}
GUARDS = {f"test_{name}" for names in PITFALLS.values() for name in names.split()}
