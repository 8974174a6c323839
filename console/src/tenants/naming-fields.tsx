import { useState } from 'react';
import { Field } from '../ui/field';

/** The fields for a new tenant's name and slug. The slug is derived from the name until the user edits it. */
export function NamingFields() {
  const [name, setName] = useState('');
  const [slug, setSlug] = useState<string>();
  return (
    <>
      <Field name="name" label="Name" autoFocus value={name} onChange={({ target }) => setName(target.value)} />
      <Field
        name="slug"
        label="Slug"
        required
        hint="Its subdomain: lower-case letters, digits and hyphens."
        value={slug ?? slugify(name)}
        onChange={({ target }) => setSlug(target.value)}
      />
    </>
  );
}

function slugify(name: string): string {
  return name
    .normalize('NFKD')
    .replaceAll(/\p{M}/gu, '')
    .toLowerCase()
    .replaceAll(/[^a-z0-9]+/g, '-')
    .slice(0, 63)
    .replaceAll(/^-|-$/g, '');
}
