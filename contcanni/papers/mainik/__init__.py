"""Mainik and Ortlieb: niche models of several staged populations."""
