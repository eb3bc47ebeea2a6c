site_name: SERIA-GPU
site_description: An agent-based epidemic simulator for epidemiologists and policy analysts
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from elsewhere
extra_css: [wrapping.css]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - index.md
  - install.md
  - tutorial.md
  - How to:
      - how-to/hospitals.md
      - how-to/schools.md
      - how-to/disease.md
      - how-to/forecast.md
      - how-to/cluster.md
  - The models:
      - model.md
      - diseases.md
      - hospitals.md
      - vaccines.md
      - places.md
      - testing.md
      - policy.md
      - compartments.md
      - school.md
  - Data:
      - countries.md
      - own-data.md
      - series.md
  - Studies:
      - experiments.md
      - calibration.md
      - posterior.md
      - parallel.md
      - reports.md
  - Reference:
      - commands.md
      - plots.md
      - scenario-keys.md
      - python.md
      - python-reference.md
      - file-format.md
      - upgrading.md
  - Trust:
      - validation.md
      - validation-places.md
      - validation-peers.md
      - validation-posterior.md
      - performance.md
      - architecture.md
