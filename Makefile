# Each target sets up what it needs in a local environment. With a ROS 2 distribution sourced, that
# environment builds on it; otherwise it gets the pinned ROS 2 wheels.
PYTHON ?= python3
ifneq ($(and $(ROS_DISTRO),$(AMENT_PREFIX_PATH)),)
VENV ?= .venv-$(ROS_DISTRO)
VENV_OPTIONS := --system-site-packages
# The distribution's messages are compiled against its numpy, and its plug-ins fit its pytest.
PINS = $(foreach name,numpy pytest,$(shell \
  $(PYTHON) -c "import $(name); print('$(name)==' + $(name).__version__)" 2>/dev/null))
else
VENV ?= .venv
WHEELS := $(VENV)/.with-ros
endif

# Inherited from another environment's wheels, this would keep ours from finding their libraries.
unexport _ROS_WHEELS_BOOTSTRAP_COMPLETE

.PHONY: demo test lint bench soak
.PRECIOUS: $(VENV)/.with-%

demo: $(WHEELS) $(VENV)/.with-plot
	$(VENV)/bin/python -m rot_axis_angle demo -o demo.png --bag demo.mcap --force

# Node tests mostly wait, so four workers suit even two cores. Idle BLAS threads would only spin.
test: $(WHEELS) $(VENV)/.with-test
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python -m pytest -n 4 --dist worksteal $(PYTEST_ARGS)

lint: $(WHEELS) $(VENV)/.with-lint
	$(VENV)/bin/ruff check
	$(VENV)/bin/ruff format --check
	$(VENV)/bin/mypy

bench: $(WHEELS) $(VENV)/.with-bench
	$(VENV)/bin/python -m benchmarks $(PARTS)

soak: $(WHEELS) $(VENV)/.with-bench
	$(VENV)/bin/python -m benchmarks soak

$(VENV)/bin/pip:
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 10))" || \
	  { echo "Python 3.10 or later is needed: make PYTHON=python3.12"; exit 1; }
	@$(PYTHON) -m venv $(VENV_OPTIONS) $(VENV) || \
	  { echo "Python's venv module is needed: sudo apt install python3-venv"; exit 1; }

$(VENV)/.with-ros: setup.py | $(VENV)/bin/pip
	@echo "Installing the ROS 2 wheels into $(VENV)"
	@$(VENV)/bin/pip install --quiet --editable ".[ros]" || { \
	  echo "The ROS 2 wheels did not install. They exist for x86-64 Linux and Python 3.10 to 3.14."; \
	  echo "Elsewhere, install ROS 2 (https://docs.ros.org), source its setup file and run make again."; \
	  echo "The library, convert and plot need no ROS: pip install \".[plot]\""; exit 1; }
	@touch $@

$(VENV)/.with-%: setup.py | $(VENV)/bin/pip $(WHEELS)
	@echo "Installing rot_axis_angle[$*] into $(VENV)"
	@$(VENV)/bin/pip install --quiet --editable ".[$*]" $(PINS)
	@touch $@
