import type { ElementType, Key } from 'react';
import * as runtime from 'react/jsx-runtime';

// The JSX runtime of the packaged components. Their class names are Tailwind's, which a host may have its own
// rules for, so each gets the prefix that the stylesheet's build gives it. And they may be inside a form of
// the host's, so each control names no form as its own: it is not sent or checked with that one, nor submits it.

export const CLASS_PREFIX = 'nk-';

const UNPREFIXED = new RegExp(`(?<=^|\\s)(?!${CLASS_PREFIX})(?=\\S)`, 'g');

type Props = { className?: unknown; form?: string };

const prefixed = (props: Props) =>
  typeof props.className === 'string'
    ? { ...props, className: props.className.replace(UNPREFIXED, CLASS_PREFIX) }
    : props;

const CONTROLS = new Set<ElementType>(['button', 'fieldset', 'input', 'output', 'select', 'textarea']);

const forHost = (type: ElementType, props: Props) =>
  prefixed(CONTROLS.has(type) ? { ...props, form: '' } : props);

export const { Fragment } = runtime;
export const jsx = (type: ElementType, props: Props, key?: Key) =>
  runtime.jsx(type, forHost(type, props), key);
export const jsxs = (type: ElementType, props: Props, key?: Key) =>
  runtime.jsxs(type, forHost(type, props), key);
