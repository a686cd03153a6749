import { plainText } from '../logs/record.ts';
import type { Attribute, Scope } from './attributes.ts';
import { labelName, type Translation } from './metric-names.ts';

export type Labels = ReadonlyMap<string, string>;

export interface LabelOptions {
  readonly translation: Translation;
  /** Make a label of every resource attribute but the `ignored`, instead of the usual ones and the `promoted`. */
  readonly promoteAll: boolean;
  readonly promoted: ReadonlySet<string>;
  readonly ignored: ReadonlySet<string>;
  readonly promoteScope: boolean;
}

const IDENTIFYING = ['service.name', 'service.namespace', 'service.instance.id'];

const USUALLY_PROMOTED = new Set([
  ...IDENTIFYING,
  'service.version',
  'cloud.availability_zone',
  'cloud.region',
  'container.name',
  'deployment.environment',
  'deployment.environment.name',
  ...[
    'cluster',
    'container',
    'cronjob',
    'daemonset',
    'deployment',
    'job',
    'namespace',
    'pod',
    'replicaset',
    'statefulset',
  ].map((object) => `k8s.${object}.name`),
]);

/** As in a scrape, a point's own `job` or `instance` is renamed: without it, different series would become one. */
export function withTarget(labels: Map<string, string>, target: Labels): Labels {
  for (const [name, value] of target) {
    const own = labels.get(name) ?? value;
    if (own !== value) {
      let renamed = `exported_${name}`;
      while (labels.has(renamed)) renamed = `exported_${renamed}`;
      labels.set(renamed, own);
    }
    labels.set(name, value);
  }
  return labels;
}

/** Turns attributes into labels, for one request. */
export class Labeller {
  readonly #options: LabelOptions;
  readonly #names = new Map<string, string>();

  constructor(options: LabelOptions) {
    this.#options = options;
  }

  /** Keys that come to the same name have their values joined, in the order of the keys. */
  labelsOf(attributes: readonly Attribute[]): Map<string, string> {
    const labels = new Map<string, string>();
    let previous: string | undefined;
    // Reversed first, so that the last of a repeated key comes first.
    for (const { key, value } of attributes.toReversed().sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)))) {
      const text = value === null || key === previous ? '' : plainText(value);
      previous = key;
      if (text === '') continue;
      const name = this.#names.get(key) ?? labelName(key, this.#options.translation);
      this.#names.set(key, name);
      labels.set(name, labels.has(name) ? `${labels.get(name)};${text}` : text);
    }
    return labels;
  }

  /**
   * `target` is `job` and `instance`, and `promoted` goes on every series of the resource. `info` is for
   * `target_info`, which keeps the attributes that would otherwise be lost, if there are any.
   */
  ofResource(attributes: readonly Attribute[]): { target: Labels; promoted: Labels; info: Labels | undefined } {
    const { promoteAll, promoted, ignored } = this.#options;
    const [name, namespace, instance] = IDENTIFYING.map((key) =>
      plainText(attributes.findLast((attribute) => attribute.key === key)?.value ?? ''),
    );
    const target = new Map<string, string>();
    if (name) target.set('job', namespace ? `${namespace}/${name}` : name);
    if (instance) target.set('instance', instance);
    const kept = attributes.filter(({ key }) => !(promoteAll && ignored.has(key)));
    const isPromoted = ({ key }: Attribute) => promoteAll || USUALLY_PROMOTED.has(key) || promoted.has(key);
    const described = kept.filter(({ key }) => !IDENTIFYING.includes(key));
    const info =
      target.size > 0 && !kept.every(isPromoted) ? new Map([...this.labelsOf(described), ...target]) : undefined;
    return { target, promoted: this.labelsOf(kept.filter(isPromoted)), info };
  }

  ofScope({ name, version, attributes }: Scope, schemaUrl: string): Labels {
    if (!this.#options.promoteScope) return new Map();
    const own = Object.entries({ name, version, schema_url: schemaUrl }).map(([key, value]) => ({ key, value }));
    return this.labelsOf([...attributes, ...own].map(({ key, value }) => ({ key: `otel_scope_${key}`, value })));
  }
}
