"""Radical cells and their dual simplices."""
