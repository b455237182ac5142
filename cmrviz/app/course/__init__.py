"""The lessons as a static site: frames are computed beforehand, and the controls act in the browser."""
