# For linux/amd64, with conda-forge's DOLFINx. From the root of the source tree:
#   docker build -f container/Dockerfile -t mouldlife .      Add --build-arg MPI=openmpi for Open MPI.
#   docker run --rm --shm-size=1g --user "$(id -u):$(id -g)" -v "$PWD:/data" mouldlife run tray.toml -n 4
FROM --platform=linux/amd64 mambaorg/micromamba:2.3.2-debian12-slim
ARG MPI=mpich
USER root

COPY scripts/install-system.sh /source/scripts/
RUN sh /source/scripts/install-system.sh && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /source/
COPY container/environment.yml /source/container/
COPY scripts/install.sh scripts/conda_environment.py /source/scripts/
COPY cases /source/cases
COPY mouldlife /source/mouldlife
RUN MOULDLIFE_MPI=$MPI sh /source/scripts/install.sh --fixed /opt/mouldlife && micromamba clean --all --yes && rm -rf /source

# The user may have no home folder in the image.
ENV PATH=/opt/mouldlife/bin:$PATH XDG_CACHE_HOME=/tmp/cache XDG_CONFIG_HOME=/tmp/config
WORKDIR /data
ENTRYPOINT ["mouldlife"]
CMD ["--help"]
