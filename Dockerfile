FROM python:3.13-slim AS build
RUN python -m venv --without-pip /opt/stepchord
WORKDIR /source
COPY requirements.lock .
RUN pip --python /opt/stepchord/bin/python install --no-cache-dir --no-deps -r requirements.lock
COPY . .
RUN pip --python /opt/stepchord/bin/python install --no-cache-dir --no-deps .

FROM python:3.13-slim
RUN useradd --uid 10001 --no-create-home stepchord && install -d -o stepchord /var/lib/stepchord
COPY --from=build /opt/stepchord /opt/stepchord
ENV PATH=/opt/stepchord/bin:$PATH PYTHONUNBUFFERED=1
USER 10001
ENTRYPOINT ["stepchord"]
CMD ["--help"]
