name: ogpy
description: Find the objects that get out of a library, and annotate the pull request.
inputs:
  arguments:
    description: More arguments for `ogpy check`, separated by spaces or line ends.
    default: ""
  against:
    description: >-
      Report only what is new since this tag, branch or commit. For a pull request, give the `sha`
      of its base.
    default: ""
  python:
    description: >-
      The interpreter that has the project's dependencies. By default that of the active
      environment, then of `.venv`, then `python`.
    default: ""
  prove:
    description: With `true`, install Z3 too, so that each `@rule` is proved.
    default: "false"
runs:
  using: composite
  steps:
    - name: Install ogpy
      shell: bash
      env:
        EXTRAS: ${{ inputs.prove == 'true' && '[prove]' || '' }}
        PYTHON: ${{ inputs.python }}
      run: |
        "${PYTHON:-python}" -I -m venv "$RUNNER_TEMP/ogpy"
        cd "$GITHUB_ACTION_PATH/../.."
        "$RUNNER_TEMP/ogpy/bin/pip" install --quiet ".${EXTRAS:-}"
    - name: Check
      shell: bash
      # Inputs come through the environment, so that the shell never runs them.
      env:
        AGAINST: ${{ inputs.against }}
        ARGUMENTS: ${{ inputs.arguments }}
        PYTHON: ${{ inputs.python }}
      run: |
        read -ra arguments <<< "${ARGUMENTS//$'\n'/ }"
        if [ -n "$AGAINST" ]; then
          # A checkout has one commit unless it asks for more. ogpy says so if this fails too.
          if ! git rev-parse --verify --quiet --end-of-options "$AGAINST^{commit}" >/dev/null; then
            depth=$([ "$(git rev-parse --is-shallow-repository)" = false ] || echo --depth=1)
            if git fetch --quiet --no-tags ${depth:+"$depth"} --end-of-options origin "${AGAINST#origin/}"; then
              AGAINST=$(git rev-parse FETCH_HEAD)
            fi
          fi
          arguments+=("--against=$AGAINST")
        fi
        # ogpy finds these two by itself. `uv sync` makes `.venv`, and puts nothing on PATH.
        if [ -z "$PYTHON" ] && [ -z "${VIRTUAL_ENV:-}" ] && [ ! -d .venv ]; then PYTHON=python; fi
        "$RUNNER_TEMP/ogpy/bin/ogpy" check --output-format github \
          ${PYTHON:+"--python=$PYTHON"} "${arguments[@]}"
