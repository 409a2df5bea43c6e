# Transfer learning on spectrograms: section 4.2.6 of Li's thesis (Glasgow, 2021).
# docs/methods/transfer.md lists where this recipe departs from it, and why.

denoise:
  fmcw: &echoes
    range_time: {nearest_m: 0.3, farthest_m: 10}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
  uwb: *echoes
  cw:
    range_time:
    resample: {rate_hz: 1000}
    moving_target_filter:
    micro_doppler: {overlap: 0.8, padding: 2}
  doppler:

frames:
  step_s: 1
  whole_clips: true
  features:
    doppler: &picture
      picture:
    fmcw: *picture
    uwb: *picture
    cw: *picture

train:
  headline: fine_tuned
  models:
    fine_tuned:
      reads: frames
      classifier: fine_tuned_network
      grid: {weights: timm/resnet18.a1_in1k}
    frozen:
      reads: frames
      classifier: frozen_network
      grid: {weights: timm/resnet18.a1_in1k}

# What `harflow reproduce transfer` makes. docs/guides/reproduce.md explains the keys.
paper:
  source: Li (2021), section 4.2.6, transfer learning
  data: no results for this method
  protocol: loso
  sensors: {radar: [fmcw, uwb, cw, doppler]}
  experiments:
    networks:
      title: A pretrained image network on spectrograms
      note: >-
        The published figure is not from the thesis. It is what has been reported for a ResNet-50 on
        unseen people of the whole Glasgow radar set.
      measures: [accuracy, macro_f1, fold_s]
      all_rows: {uses: radar, by: class}
      rows:
        frozen: {model: frozen}
        fine-tuned: {model: fine_tuned, published: 0.946}
