- id: ogpy
  name: ogpy
  description: Find the objects that get out of a library. Checks the whole project.
  entry: ogpy check
  language: python
  # An edit to one file can make another leak, and a deleted file is never passed to a hook.
  pass_filenames: false
  always_run: true
  # Otherwise it would also run for commit messages, checkouts and the like.
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: 3.2.0
  # pre-commit hides what a passing hook says, such as that it could not see the dependencies.
  verbose: true
- id: ogpy-prove
  name: ogpy
  description: The same check, with Z3 installed so that each `@rule` is proved.
  entry: ogpy check
  language: python
  # pre-commit installs this in the hook's own checkout, so the dot is ogpy.
  additional_dependencies: [".[prove]"]
  pass_filenames: false
  always_run: true
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: 3.2.0
  verbose: true
- id: ogpy-lint
  name: ogpy lint
  description: The rules that declarations alone decide, on the changed files.
  entry: ogpy lint
  language: python
  types_or: [python, pyi]
  files: \.pyi?$
  require_serial: true
  stages: [pre-commit, pre-merge-commit, pre-push, manual]
  minimum_pre_commit_version: 3.2.0
