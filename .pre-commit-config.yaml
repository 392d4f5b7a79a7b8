repos:
  - repo: local
    hooks:
      - id: nbdev-clean
        name: strip notebook metadata
        entry: .venv/bin/nbdev-clean
        language: system
        pass_filenames: false
      - id: export
        name: export the library and the README
        entry: make export
        language: system
        pass_filenames: false
