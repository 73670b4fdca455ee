PYTHON ?= python3
BIN := .venv/bin
BIOME := build/biome/node_modules/.bin/biome

.PHONY: run test test-kafka test-collector test-prometheus3 hot-shots lint generate wheel-check bench paper faults fuzz

run: .venv/.run  ## Start the demo.
	$(BIN)/qadstream demo

# Four workers even on two cores, since many tests wait. Their processes share compiled code, but no BLAS threads.
test: .venv/.test
	env -u PYTHONDONTWRITEBYTECODE OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 4 --dist worksteal

test-kafka: .venv/.test build/kafka  ## The fleet on Apache Kafka. It needs Java 17, Maven and git.
	$(BIN)/pytest -n 2 --dist loadfile --kafka tests/fleet tests/kafka

test-collector: .venv/.test build/collector/otelcol  ## Spans through the OpenTelemetry Collector. It needs Go.
	$(BIN)/pytest --collector tests/collector

test-prometheus3: .venv/.test build/prometheus3/promtool  ## The tests of the rules, under Prometheus 3. It needs Go.
	PATH="$(CURDIR)/build/prometheus3:$$PATH" $(BIN)/pytest tests/deploy -k "promtool or alert_text or export"

hot-shots:  ## The npm client that one test needs.
	npm install --prefix build/node --no-package-lock --omit optional --silent hot-shots@18.0.0

lint: .venv/.test .venv/.lint $(BIOME)  ## It needs npm, for the status page's script.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) ci --error-on-warnings

generate: .venv/.test  ## Rewrite the files that follow from the source.
	$(BIN)/python -m scripts.generate

wheel-check: .venv/.lint  ## Install a built wheel elsewhere, and use it there: at the newest and the lowest versions.
	$(BIN)/python -m scripts.check_install
	$(BIN)/python -m scripts.check_install --lowest

faults: .venv/.test  ## Kill, flood and starve the real process, for about 20 minutes.
	$(BIN)/pytest tests/faults --full --timeout 1800

fuzz: .venv/.fuzz  ## Three minutes for each parser, one to a core.
	$(BIN)/python -m tests.fuzz

bench: .venv/.bench build/kafka build/collector/otelcol  ## Beside collectd, mtail, the Collector, DuckDB and the sketches, for about two hours.
	env -u PYTHONDONTWRITEBYTECODE $(BIN)/python -m benchmarks.cost

paper: .venv/.bench  ## Rerun the paper's simulations, and redraw the plots.
	$(BIN)/python -m scripts.paper

$(BIOME):
	npm install --prefix build/biome --no-package-lock --silent @biomejs/biome@2.6.12

build/kafka: scripts/kafka/pom.xml
	rm -rf $@ $@.part
	mvn --batch-mode --quiet --file $< org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies \
		-DincludeScope=runtime -DoutputDirectory=$(CURDIR)/$@.part
	mv $@.part $@

build/collector/otelcol: scripts/collector/manifest.yaml
	go run go.opentelemetry.io/collector/cmd/builder@v0.165.0 --config $<

# The module has replace directives, so `go install` refuses it. Its v0.305 is Prometheus 3.5, as in Compose.
build/prometheus3/promtool:
	rm -rf $(@D) && mkdir -p $(@D)
	cp -r --no-preserve=mode "$$(go mod download -json github.com/prometheus/prometheus@v0.305.0 | sed -n 's/.*"Dir": "\(.*\)".*/\1/p')" $(@D)/source
	cd $(@D)/source && GOWORK=off go build -mod=mod -o ../promtool ./cmd/promtool
	rm -rf $(@D)/source

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "qadstream needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	@touch $@

.venv/.%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@ .venv/.run
