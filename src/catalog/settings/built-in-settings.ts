import { z } from 'zod';

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;

const origin = z
  .string()
  .refine((text) => text === '*' || (URL.canParse(text) && isBareOrigin(new URL(text))), {
    error: 'Expected an origin such as "https://app.example.com", with no path, or "*"',
  })
  .transform((text) => (text === '*' ? text : `${new URL(text).protocol}//${new URL(text).host}`));

const issuer = z.string().refine((text) => URL.canParse(text) && isPrivateChannel(new URL(text)), {
  error: 'Expected an https URL (http will do on loopback)',
});

const name = z.string().min(1);

const signUp = z.strictObject({
  role: name.refine((role) => role !== 'owner' && role !== 'anonymous', {
    error: 'Those who sign up cannot have the role "owner" or "anonymous"',
  }),
});

const oidc = z.strictObject({
  issuer,
  audience: name,
  roleClaim: name.optional(),
  defaultRole: name.optional(),
  tenantClaim: name.optional(),
});

/**
 * Also accepts `false`, with which a tenant turns off a setting that it would inherit. A union with `z.literal(false)`
 * would replace the error messages of `schema` with a vaguer one.
 */
const orOff = (schema: z.ZodType) => z.preprocess((value) => (value === false ? undefined : value), schema.optional());

/** The per-tenant settings that Rowhouse itself reads. Any other name belongs to the app's own settings schema. */
export const builtInSettings = z.object({
  corsOrigins: z.array(origin).max(100).optional(),
  rateLimit: z.int().min(0).optional(),
  signUp: orOff(signUp).optional(),
  oidc: orOff(oidc).optional(),
});

function isBareOrigin({ host, pathname, search, hash, username }: URL): boolean {
  return host !== '' && !host.includes('*') && pathname.length <= 1 && search + hash + username === '';
}

function isPrivateChannel({ protocol, hostname }: URL): boolean {
  return protocol === 'https:' || (protocol === 'http:' && LOOPBACK.test(hostname));
}
