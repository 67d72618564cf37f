"""Following any curve: corrector, scales, step control, audit, rows and ends. It knows no type of point."""
