"""Rault, Benoît and Gouzé: a predator in weight classes whose adults eat each other."""
