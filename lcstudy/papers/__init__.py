"""One folder per paper, with all that only its notebook uses. Its ``__init__`` names the calls that it offers.

In each, ``published.toml`` holds what the paper prints and concludes, and ``measures`` the number behind each finding.
A measure is called as ``measure(road, resampling, **choices)``, where the choices are a fork's. The measures stand
here and not in the notebooks so that the tests can run the very same code on data with and without each effect.
"""
