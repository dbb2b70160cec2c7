"""Vacancies, interstitials and antisites, from the occupancy of the sites of a reference."""
