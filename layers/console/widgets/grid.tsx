// biome-ignore-all lint/a11y: rows come and go as it scrolls, so the grid holds the focus and takes the keys for them all.
import { useId, useMemo, useState } from 'preact/hooks';
import { cellText, lineText } from '../data/cell-text.ts';
import { fieldsOf, isNumeric, type Result } from '../data/result.ts';
import { type Order, sortedRows } from '../data/sort.ts';
import { Inspector } from './field-list.tsx';
import { HEADER_HEIGHT, ROW_HEIGHT, useRowWindow } from './row-window.ts';

/** In characters. The inspector shows the rest. */
const WIDEST_COLUMN = 64;
const LONGEST_CELL = 400;
const MEASURED_ROWS = 200;

function widthsOf({ columns, rows }: Result): string {
  const stride = Math.ceil(rows.length / MEASURED_ROWS);
  // A stride alone may keep step with rows that take turns, such as a few hosts'.
  const sample = rows.filter((_, index) => index < MEASURED_ROWS || index % stride === 0 || index === rows.length - 1);
  const widths = columns.map(({ name, type }, index) => {
    const lengths = sample.map((row) => cellText(row[index] ?? null, type).length);
    return Math.min(Math.max(name.length + 2, type.length, ...lengths), WIDEST_COLUMN);
  });
  return [String(rows.length).length, ...widths].map((width) => `calc(${width}ch + 26px)`).join(' ');
}

/** Draws only the rows in sight. Give it a new key with a new result. */
export function Grid({ label, result }: { readonly label: string; readonly result: Result }) {
  const { columns } = result;
  const id = useId();
  const [order, setOrder] = useState<Order>();
  const [active, setActive] = useState(-1);
  const [inspecting, setInspecting] = useState(false);
  const rows = useMemo(() => (order ? sortedRows(result, order) : result.rows), [result, order]);
  const widths = useMemo(() => widthsOf(result), [result]);
  const view = useRowWindow(rows.length);

  function onKeyDown(event: KeyboardEvent) {
    if (event.target !== event.currentTarget) return;
    if (event.key === 'Enter' || event.key === 'Escape') return setInspecting(event.key === 'Enter');
    const { pageRows } = view;
    const moves = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: pageRows,
      PageUp: -pageRows,
      End: rows.length,
      Home: -rows.length,
    };
    if (!Object.hasOwn(moves, event.key)) return;
    event.preventDefault();
    const next = Math.min(Math.max(active + moves[event.key as keyof typeof moves], 0), rows.length - 1);
    setActive(next);
    view.reveal(next);
  }

  function sortBy(column: number) {
    if (order?.column !== column) setOrder({ column, descending: false });
    else setOrder(order.descending ? undefined : { column, descending: true });
  }

  return (
    <div class="beside">
      <div
        class="grid"
        role="grid"
        aria-label={label}
        aria-rowcount={rows.length + 1}
        aria-activedescendant={active >= view.first && active < view.end ? `${id}-${active}` : undefined}
        tabIndex={0}
        ref={view.scroller}
        onScroll={view.onScroll}
        onKeyDown={onKeyDown}
        style={{ '--columns': widths, '--row': `${ROW_HEIGHT}px`, '--header': `${HEADER_HEIGHT}px` }}
      >
        <div role="row" class="grid-header" aria-rowindex={1}>
          <div aria-hidden="true" />
          {columns.map((column, index) => (
            <div
              key={index}
              role="columnheader"
              class={isNumeric(column) ? 'number' : undefined}
              aria-sort={order?.column === index ? (order.descending ? 'descending' : 'ascending') : undefined}
            >
              <button type="button" title={`Sort by ${column.name}`} onClick={() => sortBy(index)}>
                <b>{column.name}</b>
                <small>{column.type}</small>
              </button>
            </div>
          ))}
        </div>
        <div class="grid-body" style={{ height: `${view.height}px` }}>
          <div role="rowgroup" style={{ transform: `translateY(${view.offset}px)` }}>
            {rows.slice(view.first, view.end).map((row, place) => {
              const at = view.first + place;
              const pick = () => {
                setActive(at);
                if (getSelection()?.isCollapsed !== false) setInspecting(true);
              };
              return (
                <div
                  key={at}
                  id={`${id}-${at}`}
                  role="row"
                  aria-rowindex={at + 2}
                  aria-selected={at === active}
                  onClick={pick}
                >
                  <div class="number null" aria-hidden="true">
                    {at + 1}
                  </div>
                  {columns.map((column, index) => (
                    <div
                      key={index}
                      role="gridcell"
                      class={`${isNumeric(column) ? 'number' : ''} ${row[index] === null ? 'null' : ''}`}
                    >
                      {lineText(cellText(row[index] ?? null, column.type), LONGEST_CELL)}
                    </div>
                  ))}
                </div>
              );
            })}
          </div>
        </div>
      </div>
      {inspecting && rows[active] && (
        <Inspector
          title={`Row ${active + 1}`}
          fields={fieldsOf(columns, rows[active])}
          onClose={() => setInspecting(false)}
        />
      )}
    </div>
  );
}
