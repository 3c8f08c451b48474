name: tvdenoise
display_name: tvdenoise
contributions:
  commands:
    - id: tvdenoise.widget
      title: Denoise by total variation
      python_name: tvdenoise.napari.widget:DenoiseWidget
  widgets:
    - command: tvdenoise.widget
      display_name: Denoise
