import { hrefOf, useLocation } from '../location';
import { Page } from '../ui/page';
import { SearchBox } from '../ui/search-box';
import { AuditLog } from './audit-log';

export function AuditPage() {
  const slug = useLocation().parameters.slug ?? '';
  return (
    <Page title="Audit log" subtitle="Every change to the fleet, from here, the API or the command line.">
      <div className="panel">
        <div className="toolbar">
          <SearchBox
            label="Filter by a tenant's whole slug"
            value={slug}
            onSearch={(text) => location.replace(hrefOf(['audit'], { slug: text }))}
          />
        </div>
        <AuditLog slug={slug.trim() || undefined} />
      </div>
    </Page>
  );
}
