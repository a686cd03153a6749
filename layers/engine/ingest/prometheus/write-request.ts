import { Rejections } from '../rejections.ts';
import { type ProtobufReader, tagOf, Wire } from '../wire/protobuf-reader.ts';
import type { Description } from './descriptions.ts';
import { Samples } from './samples.ts';
import { defectiveSeries, type Series } from './series.ts';

/** By their numbers, which both versions of the protocol share. */
export const METRIC_TYPES = [
  'unknown',
  'counter',
  'gauge',
  'histogram',
  'gaugehistogram',
  'summary',
  'info',
  'stateset',
];

export const GARBLED_SERIES = defectiveSeries('A series has a label that is not UTF-8');

const SAMPLE_VALUE = tagOf(1, Wire.fixed64);
const SAMPLE_TIME = tagOf(2, Wire.varint);

/** What a remote write request of either version holds. */
export class WriteRequest {
  readonly samples = new Samples();
  readonly descriptions: Description[] = [];
  readonly rejections = new Rejections();
  /** Of the series being read. */
  histograms = 0;
  exemplars = 0;

  readSample(reader: ProtobufReader): void {
    let low = 0;
    let high = 0;
    let time = 0;
    for (const end = reader.delimited(); reader.more(end); ) {
      const tag = reader.varint();
      if (tag === SAMPLE_VALUE) {
        const at = reader.fixed(8);
        low = reader.view.getInt32(at, true);
        high = reader.view.getInt32(at + 4, true);
      } else if (tag === SAMPLE_TIME) time = reader.integer();
      else reader.skip(tag);
    }
    this.samples.addBits(time, low, high);
  }

  endSeries(series: Series): void {
    this.samples.endRun(series);
    if (this.histograms + this.exemplars === 0) return;
    const advice = 'Send classic histograms, and turn off send_native_histograms';
    this.rejections.add('native histogram', this.histograms, advice);
    this.rejections.add('exemplar', this.exemplars, 'Millrace keeps no exemplars; turn off send_exemplars');
    this.histograms = this.exemplars = 0;
  }
}
