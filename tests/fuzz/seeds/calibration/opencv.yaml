%YAML:1.0
---
camera_matrix: !!opencv-matrix
   rows: 3
   data: [ 8.0e+02, 0., 320., 0., 790., 240., 0., 0., 1. ]
distortion_model: plumb_bob
D: [[-0.25, 0.125, 0.001, -0.002, 0]]
