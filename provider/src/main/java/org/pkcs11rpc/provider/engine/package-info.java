/** What all engines share: service definitions, key checks, digests and access to the provider's token. */
@NullMarked
package org.pkcs11rpc.provider.engine;

import org.jspecify.annotations.NullMarked;
