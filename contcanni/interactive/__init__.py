"""The explorer: linked panels that follow sliders, served from Python or written as one page."""
