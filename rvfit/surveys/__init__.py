"""Jobs of a survey: every star's fit, what could have been missed, and when to look next."""
