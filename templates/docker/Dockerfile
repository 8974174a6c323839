# Rowhouse tests the steps of this file as a script, as a non-root user. The image itself is untested.
#
# Put the settings, with ROWHOUSE_ADMIN_TOKEN and ROWHOUSE_SECRET, in a file such as .env.production. Then:
#
#   docker build --tag app .
#   docker run --rm --env-file .env.production --volume app-data:/data app rowhouse migrate deploy
#   docker run --env-file .env.production --volume app-data:/data --publish 4000:4000 --stop-timeout 30 app
#
# On SIGTERM the server takes up to 25 seconds to answer the requests that it has. Docker's default is to wait 10.

# The full image has git, for a dependency from a git URL, and a compiler, in case SQLite's driver has to be built.
FROM node:NODE_MAJOR-bookworm AS build
WORKDIR /app

# These layers stay cached until the dependencies change. If you installed Rowhouse from a .tgz file, that file must
# be in this folder.
COPY package.json package-lock.json *.tgz ./
# The app's own install scripts, such as `husky` or `prisma generate`, need files and tools that are not here, so they
# are left out. Run any that the app needs after the next COPY. The dependencies' install scripts do run.
RUN npm pkg delete scripts && npm ci --omit=dev

COPY . .
# The build stops if .dockerignore has let through a file whose name marks it as secrets or tenants' data.
RUN found=$(find . -name node_modules -prune -o -type f ! -name '*.example' ! -name '*.sample' \( \
      -name '*.env' -o -name '.env.*' -o -name .envrc -o -name .npmrc -o -name secrets.json -o -name demo-keys.json \
      -o -name 'catalog.db*' -o -name '*.rowhouse' -o -path '*/tenants/*.db*' -o -path './data/backups/*' \) -print) \
    && if [ -n "$found" ]; then \
      echo "These must not be in the image. Add them to .dockerignore, or the whole folder if it is a data folder:" >&2; \
      echo "$found" >&2; exit 1; \
    fi
# The Prisma clients are generated now, because the server cannot write to the app's folder.
RUN node_modules/.bin/rowhouse generate

FROM node:NODE_MAJOR-bookworm-slim
WORKDIR /app
COPY --from=build /app ./
ENV NODE_ENV=production \
    HOST=0.0.0.0 \
    PORT=4000 \
    ROWHOUSE_DATA_DIR=/data \
    PATH=/app/node_modules/.bin:$PATH

# The data folder holds backups, and the catalog and the tenants unless they are on PostgreSQL.
# 1000 is the image's user `node`. Kubernetes' runAsNonRoot accepts only a number.
RUN mkdir /data && chown 1000:1000 /data
VOLUME /data
USER 1000:1000

EXPOSE 4000
HEALTHCHECK --start-period=30s --timeout=5s CMD ["node", "--eval", \
  "fetch(`http://127.0.0.1:${process.env.PORT}/readyz`).then((r) => process.exit(r.ok ? 0 : 1), () => process.exit(1))"]
# With no shell or npm in between, SIGTERM reaches the server itself.
CMD ["rowhouse", "serve"]
