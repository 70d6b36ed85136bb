# conda env create && conda activate lcstudy. A test keeps this list equal to pyproject.toml's.
name: lcstudy
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - make
  - pip
  - click>=8.2
  - hmmlearn>=0.3.3
  - hypothesis>=6.100
  - jinja2>=3.1
  - joblib>=1.4
  - jupyter>=1.1
  - matplotlib>=3.9
  - mypy>=1.11
  - nbval>=0.11
  - numba>=0.61
  - numpy>=2.0
  - pandas>=3.0
  - papermill>=2.6
  - platformdirs>=4.0
  - pyarrow>=18.0
  - pytest>=8.0
  - ruff>=0.8
  - scikit-learn>=1.5
  - scipy>=1.15
  - seaborn>=0.13
  - statsmodels>=0.14
  - tqdm>=4.66
  - tslearn>=0.6
  - pip:
      - aeon>=1.0
      - commonroad-vehicle-models>=3.0
      - dtaidistance>=2.3
      - powerlaw>=2.0
      - pymoo>=0.6.1
      - --editable=.
