"""For a planet that transits alone: which unseen planets would make its timing variations, and which are ruled out."""
