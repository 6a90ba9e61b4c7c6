defaults:
  - _self_
  - data: paper
  - solver: fast
  - method: supppred
  - study: null

seed: 0           # the seed of every random generator
kind: auto        # the kind of data: video, sensors, scan or grid; auto detects it
out: ???          # the run's or sweep's folder; by default a new one under results/runs/
overwrite: false  # replace what `out` holds; stale replaces only what older code or inputs gave
save: [mask]      # what to keep: mask, predicted, sparse, low_rank, score, expected; and model, as model.npz
model: null       # a saved model, or a run folder with one, to resume from without training
training_masks: false  # also separate the training frames: not causal, and never scored
png_masks: false  # also write each mask as masks/bin000001.png, as CDnet wants them
figures: true     # draw each run's own figures, report and video
threads: 1        # the number of threads of each job's numerical libraries

metrics: {}       # metrics of your own, such as +metrics.psnr._target_=mine.psnr
score: null       # the metric that ranks and tunes; by default the error of S, or else a mask's score

tune:
  trials: 0       # the number of settings that each method tries on validation data; 0 does not tune
  seeds: [10001, 10002, 10003]  # the validation seeds, none of which may be reported
  sequences: []   # for recorded data: the values of data.sequence to validate on, which are not reported
  files: []       # or the values of data.path to validate on

variant: null     # which of a study's `variants` to apply
variants: {}

hydra:
  help:
    app_name: rrpcp
    template: |
      rrpcp splits a stream of frames into a low-rank background and sparse moving objects.

      Examples (in a checkout, `python run.py` is the same as `rrpcp`):
        rrpcp clip.mp4                                        your own video, images, log or scan
        rrpcp clip.mp4 data.train=200 out=DIR                 the same, with any keys
        rrpcp movie.tif kind=scan                             choose the kind of data yourself
        rrpcp clip.mp4 save=[mask,model] out=DIR              keep the trained model
        rrpcp next.mp4 model=DIR                              carry on from it, with no training
        rrpcp rtsp://camera/stream                            a stream until Ctrl-C; - reads a pipe
        rrpcp study=paper                                     the paper's experiment and figures
        rrpcp method=supppred data.rank=300 seed=1            one run on a generated scene
        rrpcp -m method=supppred,rrpcp seed=0,1,2 out=DIR     a sweep
        rrpcp study=phase hydra/launcher=joblib               a sweep on every core
        rrpcp -m method=pcp,norst seed=0,1,2 tune.trials=20   tune each method, then run the winners
        rrpcp +metrics.psnr._target_=mine.psnr score=psnr     a metric of your own, as the score
        rrpcp --config-path DIR out=NEW                       repeat a stored run or sweep
        rrpcp-figures DIR                                     redraw stored results

      Choose with group=name:
      $APP_CONFIG_GROUPS
      Other keys: kind, seed, out, overwrite, save, model, training_masks, png_masks, figures,
      threads, metrics, score, tune.
      Add --cfg job to any command to list all its keys and values; --hydra-help gives Hydra's flags.
