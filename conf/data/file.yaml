# Your own recording. docs/data.md lists the forms that are read.
_target_: experiments.data.file.File
path: ???           # or - for standard input, a stream's URL, or a camera; see docs/live.md
sequence: null      # with a folder of CDnet sequences as `path`: which one, as category/name

train: null         # the number of leading frames to train on, or a duration such as 28d; by default the unscored ones, else 100 or half
train_path: null    # a separate clip to train on
start: null         # the first and last frame to use, by number, both included
stop: null
scale: 1.0          # a factor below 1 shrinks each axis of a frame
grey: false         # convert colour to grey
missing: 0.0        # the share of the pixels to drop, at random
timeout: null       # seconds of silence after which a stream counts as broken; by default 10
verify: false       # true checks the certificate of https and rtsps; or a PEM file of trusted certificates

# These describe a file whose layout is ambiguous.
variable: null      # the array of a .mat, .npz or HDF5 file that holds the frames
shape: null         # the shape of a frame that is stored flat, such as [130,160]
channel_axis: auto  # the channel axis of an array's frames; auto takes a last axis of 1, 3 or 4 for colour
pattern: null       # the file names of the images to read in a folder, such as "in*.png"
series: null        # which of the recordings in one TIFF or video file, from 0; or a workbook's sheet

# These apply to tables.
columns: null       # the sensors, by name or by number from 1, such as [flow,pressure]
labels: null        # the column that holds the truth: not zero where a row is an anomaly; or auto
culprits: null      # a file that names the sensors to blame; by default X_culprits.txt beside X_test.csv
header: null        # the line that names the columns, or 0 for none; by default it is found
decimal: null       # point or comma, where 1,234 or 1.234 could mean either
