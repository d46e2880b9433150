- id: ogpy
  name: ogpy
  description: Find the objects that get out of a library. Checks the whole project.
  entry: ogpy check
  language: python
  # An edit to one file can make another leak, and a deleted file is never passed to a hook.
  pass_filenames: false
  always_run: true
- id: ogpy-lint
  name: ogpy lint
  description: The rules that declarations alone decide, on the changed files.
  entry: ogpy lint
  language: python
  types_or: [python, pyi]
  files: \.pyi?$
  require_serial: true
