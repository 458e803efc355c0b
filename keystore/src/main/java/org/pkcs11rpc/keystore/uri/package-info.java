/** PKCS#11 URIs (RFC 7512 and its drafts): parsing, printing, comparison and matching. */
@NullMarked
package org.pkcs11rpc.keystore.uri;

import org.jspecify.annotations.NullMarked;
