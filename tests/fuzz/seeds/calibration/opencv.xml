<?xml version="1.0"?>
<opencv_storage><K><data>800 0 320 0 790 240 0 0 1</data></K><dist>-0.25 0.125 0 0</dist></opencv_storage>
