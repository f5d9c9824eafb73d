# The libraries from conda-forge, for where the PyPI build of DOLFINx does not suit. From the root of the source tree:
#   conda env create -f container/environment.yml
#   conda activate mouldlife
#   sh scripts/install.sh --no-deps "$CONDA_PREFIX"
name: mouldlife
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - c-compiler
  - fenics-dolfinx=0.11
  - petsc=*=*real*
  - petsc4py
  - mpich
  - mpi4py
  - charset-normalizer>=3.3
  - cloudpickle>=3
  - python-gmsh>=4.13
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - meshio>=5.3.5
  - numpy>=2
  - pillow>=10.1
  - pint>=0.24
  - plotly>=6
  - pydantic>=2.9
  - python-calamine>=0.3
  - pyvista>=0.46
  - rich>=13
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tomlkit>=0.13
  - typer>=0.15
  - vtk-base>=9.5
