"""The number behind each finding, one module per paper.

A measure is called as ``measure(road, resampling, **choices)``, where the choices are a fork's. The measures stand
here and not in the notebooks so that the tests can run the very same code on data with and without each effect.
"""
