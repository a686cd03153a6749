import { useState } from 'preact/hooks';
import type { Table } from '../../api/catalog.ts';
import { levelColumn, messageColumn } from '../../api/logs.ts';
import { cellText, lineText } from '../../data/cell-text.ts';
import type { Field } from '../../data/result.ts';
import { momentText, nanosOf } from '../../data/time.ts';
import { FieldList } from '../../widgets/field-list.tsx';
import { Icon } from '../../widgets/icon.tsx';

const LONGEST_SUMMARY = 500;

interface LogLineProps {
  readonly table: Table;
  readonly fields: readonly Field[];
  readonly traceHref: ((id: string) => string) | undefined;
}

function toneOf(level: string): string {
  if (/^(err|fatal|crit|alert|emerg|panic)/i.test(level)) return 'bad';
  return /^warn/i.test(level) ? 'warning' : '';
}

/** One line, which opens to show every field in full. */
export function LogLine({ table, fields, traceHref }: LogLineProps) {
  const [isOpen, setOpen] = useState(false);
  const present = fields.filter(({ value }) => value !== null);
  const named = (name: string | undefined) => present.find((field) => field.name === name);
  const [time, level, message, trace] = [table.time, levelColumn(table), messageColumn(table), 'trace_id'].map(named);
  const others = present.filter((field) => ![time, level, message, trace].includes(field));
  const rest = others.map(({ name, value, type }) => `${name}=${cellText(value, type)}`).join(' ');
  return (
    <details class="log-line" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <time>{momentText(nanosOf(time!.value, time!.type), 3).slice(0, 23)}</time>
        {level && <span class={`badge ${toneOf(String(level.value))}`}>{String(level.value).slice(0, 12)}</span>}
        <span>
          {lineText(String(message?.value ?? rest).trimEnd(), LONGEST_SUMMARY)}
          {message && <span class="null">{lineText(rest, LONGEST_SUMMARY)}</span>}
        </span>
      </summary>
      {isOpen && (
        <div class="padded">
          <FieldList fields={present} />
          {trace?.value && traceHref && (
            <a class="button" href={traceHref(String(trace.value))}>
              <Icon name="traces" />
              Open the trace
            </a>
          )}
        </div>
      )}
    </details>
  );
}
