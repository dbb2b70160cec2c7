"""Which atoms are near each other, as every analysis needs to know."""
