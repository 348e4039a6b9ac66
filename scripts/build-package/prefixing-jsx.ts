import type { ElementType, Key } from 'react';
import * as runtime from 'react/jsx-runtime';

// The JSX runtime of the packaged components. Their class names are Tailwind's, which a host may have its own
// rules for, so each gets the prefix that the stylesheet's build gives it.

export const CLASS_PREFIX = 'nk-';

const UNPREFIXED = new RegExp(`(?<=^|\\s)(?!${CLASS_PREFIX})(?=\\S)`, 'g');

type Props = { className?: unknown };

const prefixed = (props: Props) =>
  typeof props.className === 'string'
    ? { ...props, className: props.className.replace(UNPREFIXED, CLASS_PREFIX) }
    : props;

export const { Fragment } = runtime;
export const jsx = (type: ElementType, props: Props, key?: Key) => runtime.jsx(type, prefixed(props), key);
export const jsxs = (type: ElementType, props: Props, key?: Key) => runtime.jsxs(type, prefixed(props), key);
