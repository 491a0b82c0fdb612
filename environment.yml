# conda env create -f environment.yml, from the checkout. The list mirrors pyproject.toml.
# pip adds Snakemake, which conda-forge lacks, and MLflow, which is too old there.
name: mapfit
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - charset-normalizer>=3.3
  - jinja2>=3.1
  - lazy-loader>=0.4
  - matplotlib>=3.9
  - mpmath>=1.3
  - netcdf4>=1.7.1.post1
  - numba>=0.62,<0.69
  - numpy>=2.0
  - openpyxl>=3.1.3
  - orjson>=3.10.7
  - pandas>=2.2.2
  - pyarrow>=18
  - pydantic>=2.11
  - pyyaml>=6.0
  - rich>=13.9
  - scipy>=1.15
  - threadpoolctl>=3.5
  - typer>=0.16
  - python-tzdata>=2024.1
  - xarray>=2025.9.1
  - pip
  - pip:
      - -e .
