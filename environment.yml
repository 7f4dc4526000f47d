# conda env create -f environment.yml, from the project's root.
name: mcbook
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev,lab]
