# Everything from conda-forge. `make install` takes only the solver from this list, and the rest from PyPI.
# For an environment of your own, from the root of the source tree:
#   conda env create -f container/environment.yml
#   conda activate mouldlife
#   sh scripts/install.sh --no-deps "$CONDA_PREFIX"
name: mouldlife
channels:
  - conda-forge
  - nodefaults
dependencies:
  # The solver, at the versions that are tested.
  - python=3.12
  - pip
  - c-compiler
  - numpy=2.5
  - fenics-dolfinx=0.11.0
  - mpi4py=4.1.2
  # For Open MPI, replace the next three by: openmpi=5.0.10 petsc=3.25.5=*real* petsc4py=3.25.5
  - mpich=5.0.1
  - petsc=3.25.4=*real*
  - petsc4py=3.25.4
  # The rest.
  - charset-normalizer>=3.3
  - cloudpickle>=3
  - python-gmsh>=4.13
  - h5py>=3.11
  - jinja2>=3.1
  - matplotlib-base>=3.9
  - meshio>=5.3.5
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
