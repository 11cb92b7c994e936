# From the checkout's root: docker build --file docker/Dockerfile --tag daycast .
FROM python:3.11-slim AS build
WORKDIR /source
COPY pyproject.toml requirements.txt README.md LICENSE ./
COPY app app
COPY engine engine
COPY migrations migrations
RUN python -m venv /opt/daycast \
    && /opt/daycast/bin/pip install --no-cache-dir --constraint requirements.txt ".[postgres,seasonal]"

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home daycast \
    && install --directory --owner daycast /data /var/cache/daycast
COPY --from=build /opt/daycast /opt/daycast
COPY docker/compile_kernels.py docker/healthcheck.py /opt/daycast/
ENV PATH="/opt/daycast/bin:$PATH" \
    PYTHONUNBUFFERED=1 \
    OPENBLAS_NUM_THREADS=1 \
    NUMBA_CACHE_DIR=/var/cache/daycast \
    DAYCAST_DATABASE_URL=sqlite:////data/daycast.db
USER 10001
WORKDIR /data
# The cache stays writable: on another kind of processor the kernels are compiled once more.
RUN ["python", "/opt/daycast/compile_kernels.py"]
EXPOSE 8000
HEALTHCHECK --interval=15s --timeout=10s --start-period=60s CMD ["python", "/opt/daycast/healthcheck.py", "8000"]
ENTRYPOINT ["daycast"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8000"]
