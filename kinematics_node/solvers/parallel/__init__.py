"""Planar and Gough-Stewart platforms: their working modes and assembly modes."""
