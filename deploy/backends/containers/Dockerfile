# The image of every process of a fleet. `deploy.launch` and `deploy.render` make its context.
# A base image needs python3, 3.11 or later, with its venv module.
ARG BASE_IMAGE=python:3.11-slim
FROM ${BASE_IMAGE}

USER 0
COPY requirements.txt /opt/skyhaul/requirements.txt
RUN python3 -m venv /opt/venv \
    && /opt/venv/bin/pip install --no-cache-dir --disable-pip-version-check \
        --requirement /opt/skyhaul/requirements.txt

# Last, so that a change to the code does not install the libraries again.
COPY source /opt/skyhaul
RUN chmod -R a+rX /opt/skyhaul && /opt/venv/bin/python -m compileall -q /opt/skyhaul

ENV PATH=/opt/venv/bin:${PATH} PYTHONPATH=/opt/skyhaul OPENBLAS_NUM_THREADS=1
# An engine's name server drops queries while containers come and go, and libzmq waits for each.
ENV RES_OPTIONS=timeout:1
USER 10001:10001
ENTRYPOINT ["python", "-m"]
CMD ["nodes", "--help"]
