import { useLayoutEffect, useRef } from 'preact/hooks';
import { cellText } from '../data/cell-text.ts';
import type { Field } from '../data/result.ts';
import { Icon } from './icon.tsx';

export function FieldList({ fields }: { readonly fields: readonly Field[] }) {
  return (
    <dl class="fields">
      {fields.map(({ name, type, value }, index) => (
        <div key={index}>
          <dt>{name}</dt>
          <dd class={value === null ? 'null' : undefined}>{cellText(value, type)}</dd>
        </div>
      ))}
    </dl>
  );
}

interface InspectorProps {
  readonly title: string;
  readonly fields: readonly Field[];
  onClose(): void;
}

/** One row in full, beside the list that it was picked from, which gets the focus back when it closes. */
export function Inspector({ title, fields, onClose }: InspectorProps) {
  const panel = useRef<HTMLElement>(null);
  const opener = useRef<Element | null>(null);
  useLayoutEffect(() => {
    if (!panel.current!.contains(document.activeElement)) opener.current = document.activeElement;
  });
  function close() {
    if (opener.current instanceof HTMLElement) opener.current.focus({ preventScroll: true });
    onClose();
  }
  return (
    <aside class="inspector" aria-label={title} ref={panel} onKeyDown={({ key }) => key === 'Escape' && close()}>
      <header>
        <h3>{title}</h3>
        <button type="button" class="quiet" aria-label="Close" onClick={close}>
          <Icon name="close" />
        </button>
      </header>
      <FieldList fields={fields} />
    </aside>
  );
}
