import { useState } from 'preact/hooks';
import { durationText } from '../../data/quantities.ts';
import type { Field } from '../../data/result.ts';
import type { Span } from '../../data/span-tree.ts';
import { momentText } from '../../data/time.ts';
import { Facts } from '../../widgets/facts.tsx';
import { Inspector } from '../../widgets/field-list.tsx';
import { colourOf } from '../../widgets/palette.ts';

const DEEPEST_INDENT = 12;

export function Waterfall({ tree }: { readonly tree: readonly { span: Span; depth: number }[] }) {
  const [chosen, setChosen] = useState<Span>();
  const spans = tree.map(({ span }) => span);
  const start = spans.reduce((least, span) => (span.start < least ? span.start : least), spans[0]!.start);
  // Times become floats only as distances from the start, which are small enough to stay exact.
  const offsetOf = (span: Span) => Number(span.start - start);
  const length = Math.max(1, ...spans.map((span) => offsetOf(span) + Number(span.duration)));
  const percent = (nanos: number) => `${(100 * nanos) / length}%`;
  const services = [...new Set(spans.map(({ service }) => service))];
  return (
    <section class="card fill" aria-label="Waterfall">
      <div class="padded">
        <Facts
          facts={{
            'Start (UTC)': momentText(start),
            Duration: durationText(length),
            Spans: String(spans.length),
            Services: String(services.length),
            Errors: String(spans.filter(({ failed }) => failed).length),
          }}
        />
      </div>
      <div class="beside">
        <div class="waterfall scrolls">
          <div class="ruler" aria-hidden="true">
            <span>Span</span>
            <div>
              {[0, 1, 2, 3].map((quarter) => (
                <span key={quarter}>{durationText((length * quarter) / 4)}</span>
              ))}
            </div>
          </div>
          {tree.map(({ span, depth }, index) => {
            const colour = colourOf(services.indexOf(span.service));
            return (
              <button
                key={index}
                type="button"
                class="span"
                aria-pressed={span === chosen}
                onClick={() => setChosen(span === chosen ? undefined : span)}
                onKeyDown={(event) => (event.key === 'Escape' ? setChosen(undefined) : moveFocus(event))}
              >
                <span class="span-name" style={{ paddingLeft: `${Math.min(depth, DEEPEST_INDENT) * 16}px` }}>
                  <i style={{ background: colour }} />
                  <b>{span.name}</b>
                  <span class="muted">{span.service}</span>
                  {span.failed && <span class="badge bad">error</span>}
                </span>
                <span class="span-track">
                  <i
                    style={{
                      left: percent(offsetOf(span)),
                      width: percent(Number(span.duration)),
                      background: span.failed ? 'var(--bad)' : colour,
                    }}
                  />
                </span>
                <span class="number muted">{durationText(span.duration)}</span>
              </button>
            );
          })}
        </div>
        {chosen && (
          <Inspector title={chosen.name} fields={notableFields(chosen)} onClose={() => setChosen(undefined)} />
        )}
      </div>
    </section>
  );
}

/** Those with a value, and the span's own attributes first. */
function notableFields({ fields }: Span): Field[] {
  const rank = ({ name }: Field) => Number(!name.startsWith('span_attributes.'));
  return fields.filter(({ value }) => value !== null && value !== '').sort((a, b) => rank(a) - rank(b));
}

function moveFocus(event: KeyboardEvent): void {
  if (event.key !== 'ArrowDown' && event.key !== 'ArrowUp') return;
  event.preventDefault();
  const row = event.currentTarget as HTMLElement;
  ((event.key === 'ArrowDown' ? row.nextElementSibling : row.previousElementSibling) as HTMLElement | null)?.focus();
}
