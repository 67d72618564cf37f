"""Khirzada: juveniles and adults, with a cannibalism rate that saturates at a kink."""
