"""What a search could have missed, for one star and over many."""
