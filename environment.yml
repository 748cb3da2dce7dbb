# conda env create -f environment.yml, from this folder.
# The dependencies are listed once, in pyproject.toml.
name: magnb
channels:
  - conda-forge
dependencies:
  # The version that the tests run on. The pins have no wheels for the newest Python.
  - python=3.11
  - pip
  - pip:
      - --prefer-binary
      - -c constraints.txt
      - -e .
